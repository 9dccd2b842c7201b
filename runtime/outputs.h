/* How `main` makes room for an output array, prints it, or writes it to a file of raw little-endian
   elements. Each function reports its own error, and returns an exit status. */

#include <sys/stat.h>
#include <unistd.h>

/* Sets the length of each array that is only an output, and returns as `aggc_entry` does. */
extern int32_t aggc_lengths(Value *inputs);

static size_t size_of(const Parameter *array) { return (size_t)array->values[1] * element_size(array->type); }

static const unsigned char *bytes_of(const Parameter *array) { return (void *)(uintptr_t)array->values[0]; }

static int allocate(Parameter *array) {
    Value length = array->values[1];
    if (length < 0) {
        fprintf(stderr, "Error: the length of `%s` is negative: %" PRId64 "\n", array->name, length);
        return STATUS_STOPPED;
    }
    if (!(array->storage = calloc((size_t)length + 1, element_size(array->type)))) {
        fprintf(stderr, "Error: there is not enough memory for the %" PRId64 " elements of `%s`\n", length,
                array->name);
        return STATUS_ERROR;
    }
    array->values[0] = (Value)(uintptr_t)array->storage;
    return EXIT_SUCCESS;
}

static void print_array(FILE *stream, const Parameter *array, Notation notation) {
    size_t size = element_size(array->type);
    uint64_t sign = *array->type == 'i' ? UINT64_C(1) << (8 * size - 1) : 0;
    fputc('[', stream);
    for (size_t at = 0; at < size_of(array); at += size) {
        uint64_t bits = 0;
        for (size_t byte = 0; byte < size; byte++) bits |= (uint64_t)bytes_of(array)[at + byte] << 8 * byte;
        if (at > 0) fputs(notation.json ? "," : ", ", stream);
        bits_print(stream, bits, sign, notation);
    }
    fputc(']', stream);
}

static int read_destination(Parameter *array, const Parameter *outputs, const char *text) {
    const char *problem = array->path ? "is given twice" : NULL;
    if (*text != '@' || !text[1]) {
        fprintf(stderr, "Error: output `%s` can only go to a file; give it as %s=@PATH\n", array->name, array->name);
        return STATUS_USAGE;
    }
    for (const Parameter *other = outputs; other->name && !problem; other++) {
        if (other->path && strcmp(other->path, text + 1) == 0) problem = "goes to the same place as another";
    }
    array->path = text + 1;
    if (problem) fprintf(stderr, "Error: output `%s` %s\n", array->name, problem);
    return problem ? STATUS_USAGE : EXIT_SUCCESS;
}

static int fail_to_write(const Parameter *array) {
    fprintf(stderr, "Error: cannot write %s: %s\n", array->path, strerror(errno));
    return STATUS_ERROR;
}

/* Opens a temporary file in the folder of the array's own. A device or a pipe is opened as it is. */
static FILE *stage(Parameter *array) {
    static const char PATTERN[] = ".aggcXXXXXX";
    struct stat found;
    if (stat(array->path, &found) == 0 && !S_ISREG(found.st_mode)) return fopen(array->path, "wb");
    /* A link keeps pointing at the file, which is what gets replaced. */
    if (!(array->place = realpath(array->path, NULL)) && !(array->place = strdup(array->path))) return NULL;
    const char *slash = strrchr(array->place, '/');
    size_t folder = slash ? (size_t)(slash + 1 - array->place) : 0;
    char *name = malloc(folder + sizeof PATTERN);
    if (!name) return NULL;
    memcpy(name, array->place, folder);
    memcpy(name + folder, PATTERN, sizeof PATTERN);
    int descriptor = mkstemp(name);
    if (descriptor < 0) {
        free(name);
        return NULL;
    }
    array->temporary = name;
    mode_t mask = umask(0);
    umask(mask);
    /* Some file systems have no permissions, which is no reason to fail. */
    (void)fchmod(descriptor, 0666 & ~mask);
    return fdopen(descriptor, "wb");
}

static int write_array(Parameter *array) {
    FILE *file = goes_to_standard_output(array) ? stdout : stage(array);
    if (!file) return fail_to_write(array);
    size_t size = size_of(array);
    bool is_written = (size == 0 || fwrite(bytes_of(array), 1, size, file) == size) && fflush(file) == 0;
    if (file != stdout) is_written &= fclose(file) == 0;
    return is_written ? EXIT_SUCCESS : fail_to_write(array);
}

/* No file is replaced until all of them have been written beside their places. */
static int write_files(Parameter *outputs) {
    int status = EXIT_SUCCESS;
    EACH(array, outputs) {
        if (array->path && status == EXIT_SUCCESS) status = write_array(array);
    }
    EACH(array, outputs) {
        if (array->temporary && status == EXIT_SUCCESS && rename(array->temporary, array->place) != 0) {
            status = fail_to_write(array);
        }
        if (array->temporary && status != EXIT_SUCCESS) remove(array->temporary);
        free(array->temporary);
        free(array->place);
    }
    return status;
}
