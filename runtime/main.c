/* The `main` of `--emit exe`: reads NAME=VALUE arguments, runs the program, and prints its outputs
   as `aggc run` does, with the same exit statuses. */

#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "values.h"

enum { STATUS_ERROR = 1, STATUS_USAGE = 2, STATUS_STOPPED = 3, STATUS_TOO_LARGE = 5 };

/* Generated with the program. Each name ends with a NUL, and so does each list. The type of an
   input is that of its elements, such as `u8`, or `-` for an integer. */
extern const char aggc_input_names[], aggc_input_types[], aggc_output_names[];
extern int32_t aggc_entry(const Value *inputs, Value *outputs);

#define EACH_NAME(name, list) for (const char *name = (list); *name; name += strlen(name) + 1)
#define EACH_INPUT(input, list) for (Input *input = (list); input->name; input++)

typedef struct {
    const char *name, *type;
    /* One for an integer. An array has two, and its elements are in `storage`. */
    Value *values;
    void *storage;
    bool is_given;
} Input;

static bool is_array(const char *type) { return *type != '-'; }

static size_t count_names(const char *list) {
    size_t count = 0;
    EACH_NAME(name, list) count++;
    return count;
}

static void print_usage(FILE *stream, const char *program, Input *inputs) {
    fprintf(stream, "Usage: %s [--json]", program);
    EACH_INPUT(input, inputs) {
        fprintf(stream, " %s=%s", input->name, is_array(input->type) ? "[VALUE,...]|@PATH" : "VALUE");
    }
    fputc('\n', stream);
}

static const char MINUS_SIGN[] = "\xE2\x88\x92";

static bool is_negative(const char *literal) { return *literal == '-' || strncmp(literal, MINUS_SIGN, 3) == 0; }

/* Reads a literal such as `-1_000` or `0xFF`, and says what is wrong with it if it cannot. */
static const char *read_literal(Value *value, char *text) {
    bool negative = is_negative(text);
    text += *text == '-' || *text == '+' ? 1 : negative ? strlen(MINUS_SIGN) : 0;
    int radix = text[0] != '0' ? 10 : (text[1] | 32) == 'x' ? 16 : (text[1] | 32) == 'b' ? 2 : 10;
    char *digits = radix == 10 ? text : text + 2, *end = digits;
    for (const char *next = digits; *next; next++) {
        if (*next != '_') *end++ = *next;
    }
    *end = '\0';
    const char *allowed = radix == 16 ? "0123456789abcdefABCDEF" : radix == 2 ? "01" : "0123456789";
    if (end == digits || digits[strspn(digits, allowed)]) {
        return "is not an integer such as `42`, `1_000`, `0xFF` or `0b101`";
    }
    return value_read(value, digits, radix, negative) ? NULL : "does not fit in 64 bits";
}

#ifndef EXACT
#include "arrays.h"
#endif

static int read_input(Input *input, char *text) {
#ifndef EXACT
    if (!input->is_given && is_array(input->type)) {
        input->is_given = true;
        return read_array(input->name, input->type, text, input->values, &input->storage);
    }
#endif
    const char *problem = input->is_given ? "is given twice" : read_literal(input->values, text);
    if (problem) fprintf(stderr, "Error: input `%s` %s\n", input->name, problem);
    input->is_given = true;
    return problem ? STATUS_USAGE : EXIT_SUCCESS;
}

static int read_argument(char *argument, Input *inputs) {
    char *equals = strchr(argument, '=');
    if (!equals) {
        fprintf(stderr, "Error: `%s` is not of the form NAME=VALUE\n", argument);
        return STATUS_USAGE;
    }
    *equals = '\0';
    EACH_INPUT(input, inputs) {
        if (strcmp(input->name, argument) == 0) return read_input(input, equals + 1);
    }
    fprintf(stderr, "Error: the program has no input `%s`\n", argument);
    return STATUS_USAGE;
}

static bool all_given(Input *inputs) {
    EACH_INPUT(input, inputs) {
        if (!input->is_given) {
            fprintf(stderr, "Error: input `%s` is missing\n", input->name);
            return false;
        }
    }
    return true;
}

static int print_outputs(const Value *outputs, bool json) {
    if (json) putchar('{');
    EACH_NAME(name, aggc_output_names) {
        printf(!json ? "%s = " : name == aggc_output_names ? "\"%s\":" : ",\"%s\":", name);
        value_print(outputs++);
        if (!json) putchar('\n');
    }
    if (json) puts("}");
    if (fflush(stdout) == 0 && !ferror(stdout)) return EXIT_SUCCESS;
    fprintf(stderr, "Error: cannot write to standard output: %s\n", strerror(errno));
    return STATUS_ERROR;
}

static int run(char **arguments, Input *inputs, const Value *values, Value *outputs) {
    bool json = false;
    int status = EXIT_SUCCESS;
    for (char **argument = arguments + 1; *argument && status == EXIT_SUCCESS; argument++) {
        if (strcmp(*argument, "--help") == 0 || strcmp(*argument, "-h") == 0) {
            print_usage(stdout, arguments[0], inputs);
            return EXIT_SUCCESS;
        }
        if (strcmp(*argument, "--json") == 0) json = true;
        else status = read_argument(*argument, inputs);
    }
    if (status == EXIT_SUCCESS && !all_given(inputs)) status = STATUS_USAGE;
    if (status == STATUS_USAGE) print_usage(stderr, arguments[0], inputs);
    if (status != EXIT_SUCCESS) return status;
    switch (aggc_entry(values, outputs)) {
    case 0: return print_outputs(outputs, json);
    case 1: fputs("Error: division by zero\n", stderr); return STATUS_STOPPED;
    }
#ifdef EXACT
    fputs("Error: a value outgrew the size limit; build again with a higher --max-bits\n", stderr);
    return STATUS_TOO_LARGE;
#else
    fputs("Error: an index is outside its array\n", stderr);
    return STATUS_STOPPED;
#endif
}

/* Gives each input its place among `values`, and returns the first value that is left. */
static Value *list_inputs(Input *inputs, Value *values) {
    const char *type = aggc_input_types;
    EACH_NAME(name, aggc_input_names) {
        *inputs++ = (Input){.name = name, .type = type, .values = values};
        values += is_array(type) ? 2 : 1;
        type += strlen(type) + 1;
    }
    return values;
}

int main(int count, char **arguments) {
    if (count < 1) return STATUS_USAGE;
    size_t declared = count_names(aggc_input_names), total = 2 * declared + count_names(aggc_output_names);
    Value *values = calloc(total + 1, sizeof *values);
    Input *inputs = calloc(declared + 1, sizeof *inputs);
    int status = STATUS_ERROR;
    if (values && inputs) {
        for (size_t index = 0; index < total; index++) value_init(values + index);
        status = run(arguments, inputs, values, list_inputs(inputs, values));
        for (size_t index = 0; index < total; index++) value_clear(values + index);
        EACH_INPUT(input, inputs) free(input->storage);
    }
    free(values);
    free(inputs);
    return status;
}
