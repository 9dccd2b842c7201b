/* The `main` of `--emit exe`: reads NAME=VALUE arguments, runs the program, and prints its outputs
   as `aggc run` does, with the same exit statuses. */

#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "values.h"

enum { STATUS_ERROR = 1, STATUS_USAGE = 2, STATUS_DIVISION_BY_ZERO = 3, STATUS_TOO_LARGE = 5 };

/* Generated with the program. Each name ends with a NUL, and so does each list. */
extern const char aggc_input_names[], aggc_output_names[];
extern int32_t aggc_entry(const Value *inputs, Value *outputs);

#define EACH_NAME(name, list) for (const char *name = (list); *name; name += strlen(name) + 1)

static size_t count_names(const char *list) {
    size_t count = 0;
    EACH_NAME(name, list) count++;
    return count;
}

static void print_usage(FILE *stream, const char *program) {
    fprintf(stream, "Usage: %s [--json]", program);
    EACH_NAME(name, aggc_input_names) fprintf(stream, " %s=VALUE", name);
    fputc('\n', stream);
}

/* Reads a literal such as `-1_000` or `0xFF`, and says what is wrong with it if it cannot. */
static const char *read_literal(Value *value, char *text) {
    static const char MINUS_SIGN[] = "\xE2\x88\x92";
    size_t sign = *text == '-' || *text == '+' ? 1 : strncmp(text, MINUS_SIGN, 3) == 0 ? 3 : 0;
    bool negative = sign > 0 && *text != '+';
    text += sign;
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

static bool read_argument(char *argument, Value *inputs, bool *given) {
    char *equals = strchr(argument, '=');
    if (!equals) {
        fprintf(stderr, "Error: `%s` is not of the form NAME=VALUE\n", argument);
        return false;
    }
    *equals = '\0';
    size_t index = 0;
    EACH_NAME(name, aggc_input_names) {
        if (strcmp(name, argument) == 0) {
            const char *problem = given[index] ? "is given twice" : read_literal(&inputs[index], equals + 1);
            if (problem) fprintf(stderr, "Error: input `%s` %s\n", name, problem);
            given[index] = true;
            return !problem;
        }
        index++;
    }
    fprintf(stderr, "Error: the program has no input `%s`\n", argument);
    return false;
}

static bool all_given(const bool *given) {
    EACH_NAME(name, aggc_input_names) {
        if (!*given++) {
            fprintf(stderr, "Error: input `%s` is missing\n", name);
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

static int run(char **arguments, Value *inputs, Value *outputs, bool *given) {
    bool json = false, understood = true;
    for (char **argument = arguments + 1; *argument && understood; argument++) {
        if (strcmp(*argument, "--help") == 0 || strcmp(*argument, "-h") == 0) {
            print_usage(stdout, arguments[0]);
            return EXIT_SUCCESS;
        }
        if (strcmp(*argument, "--json") == 0) json = true;
        else understood = read_argument(*argument, inputs, given);
    }
    if (!understood || !all_given(given)) {
        print_usage(stderr, arguments[0]);
        return STATUS_USAGE;
    }
    switch (aggc_entry(inputs, outputs)) {
    case 0: return print_outputs(outputs, json);
    case 1: fputs("Error: division by zero\n", stderr); return STATUS_DIVISION_BY_ZERO;
    }
    fputs("Error: a value outgrew the size limit; build again with a higher --max-bits\n", stderr);
    return STATUS_TOO_LARGE;
}

int main(int count, char **arguments) {
    if (count < 1) return STATUS_USAGE;
    size_t inputs = count_names(aggc_input_names), total = inputs + count_names(aggc_output_names);
    Value *values = calloc(total + 1, sizeof *values);
    bool *given = calloc(inputs + 1, sizeof *given);
    int status = STATUS_ERROR;
    if (values && given) {
        for (size_t index = 0; index < total; index++) value_init(values + index);
        status = run(arguments, values, values + inputs, given);
        for (size_t index = 0; index < total; index++) value_clear(values + index);
    }
    free(values);
    free(given);
    return status;
}
