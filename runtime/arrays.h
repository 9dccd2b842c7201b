/* How `main` reads an input array: from a list such as `[1,2,3]`, or from `@PATH`, a file of raw
   little-endian elements. Each function reports its own error, and returns an exit status. */

#include <ctype.h>

typedef struct {
    const char *name, *type;
    size_t element_size, size;
    unsigned char *bytes;
} Array;

static size_t element_size(const char *type) { return strtoul(type + 1, NULL, 10) / 8; }

static int fail_to_read(const Array *array, const char *what) {
    fprintf(stderr, "Error: input `%s`: cannot read %s: %s\n", array->name, what, strerror(errno));
    return STATUS_ERROR;
}

static bool read_to_end(Array *array, FILE *file) {
    for (size_t capacity = BUFSIZ; !feof(file); capacity *= 2) {
        unsigned char *larger = realloc(array->bytes, capacity);
        if (!larger) return false;
        array->bytes = larger;
        array->size += fread(larger + array->size, 1, capacity - array->size, file);
        if (ferror(file)) return false;
    }
    return true;
}

static int read_file(Array *array, const char *path) {
    bool is_piped = strcmp(path, "-") == 0;
    if (is_piped && feof(stdin)) {
        fputs("Error: standard input can hold only one array\n", stderr);
        return STATUS_USAGE;
    }
    FILE *file = is_piped ? stdin : fopen(path, "rb");
    const char *shown = is_piped ? "<stdin>" : path;
    int status = file && read_to_end(array, file) ? EXIT_SUCCESS : fail_to_read(array, shown);
    if (file && !is_piped) fclose(file);
    size_t rest = array->size % array->element_size;
    if (status != EXIT_SUCCESS || rest == 0) return status;
    fprintf(stderr, "Error: input `%s`: in %s, the last `%s` is cut short: it has %zu of its %zu bytes\n", array->name,
            shown, array->type, rest, array->element_size);
    return STATUS_ERROR;
}

static char *trim(char *text) {
    while (isspace((unsigned char)*text)) text++;
    for (char *end = text + strlen(text); end > text && isspace((unsigned char)end[-1]);) *--end = '\0';
    return text;
}

/* An element of 64 bits is a bit pattern, as the program's integers are. */
static bool fits(const Array *array, Wide value) {
    if (array->element_size == sizeof(Value)) return value_set(&(Value){0}, &value);
    Wide count = (Wide)1 << 8 * array->element_size, low = *array->type == 'i' ? -count / 2 : 0;
    return low <= value && value < low + count;
}

/* `text` follows the `[`. */
static int read_list(Array *array, char *text) {
    size_t length = strlen(text);
    if (length == 0 || text[length - 1] != ']') {
        fprintf(stderr, "Error: input `%s`: the list has no `]` at its end; quote one that has spaces\n", array->name);
        return STATUS_USAGE;
    }
    text[length - 1] = '\0';
    if (!(array->bytes = calloc(length, array->element_size))) return fail_to_read(array, "the list");
    for (text = trim(text); *text;) {
        char *literal = text;
        text += strcspn(text, ",");
        if (*text) *text++ = '\0';
        literal = trim(literal);
        Wide value = 0;
        const char *problem = read_sum(literal, &value);
        if (problem || !fits(array, value)) {
            fprintf(stderr, "Error: input `%s`: at index %zu, `%.60s` ", array->name, array->size / array->element_size,
                    literal);
            if (problem) fprintf(stderr, "%s\n", problem);
            else fprintf(stderr, "does not fit in `%s`\n", array->type);
            return STATUS_USAGE;
        }
        for (size_t byte = 0; byte < array->element_size; byte++) {
            array->bytes[array->size++] = (unsigned char)((uint64_t)value >> 8 * byte);
        }
    }
    return EXIT_SUCCESS;
}

/* Sets the array's two values: its address and its length. The caller frees `*storage`. */
static int read_array(const char *name, const char *type, char *text, Value *values, void **storage) {
    Array array = {.name = name, .type = type, .element_size = element_size(type)};
    if (*text != '@' && *text != '[') {
        fprintf(stderr, "Error: input `%s` is an array; give it as %s=[1,2,3] or %s=@PATH\n", name, name, name);
        return STATUS_USAGE;
    }
    int status = *text == '@' ? read_file(&array, text + 1) : read_list(&array, text + 1);
    *storage = array.bytes;
    values[0] = (Value)(uintptr_t)array.bytes;
    values[1] = (Value)(array.size / array.element_size);
    return status;
}
