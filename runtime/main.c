/* The `main` of `--emit exe`: reads NAME=VALUE arguments, runs the program, and prints its outputs
   as `aggc run` does, with the same exit statuses. */

#define _XOPEN_SOURCE 700

#include <errno.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "values.h"

#include "numbers.h"

enum { STATUS_ERROR = 1, STATUS_USAGE = 2, STATUS_STOPPED = 3, STATUS_TOO_LARGE = 5 };

/* Generated with the program. Each name ends with a NUL, and so does each list. The type of a
   parameter is that of its elements, such as `u8`, or `-` for an integer. */
extern const char aggc_input_names[], aggc_input_types[], aggc_output_names[], aggc_output_types[];
extern int32_t aggc_entry(const Value *inputs, Value *outputs);

#define EACH_NAME(name, list) for (const char *name = (list); *name; name += strlen(name) + 1)
#define EACH(parameter, list) for (Parameter *parameter = (list); parameter->name; parameter++)

/* An input or an output. A list of them ends with one that has no name. */
typedef struct {
    const char *name, *type;
    /* One for an integer. An array has two, and its elements are in `storage`, unless it is an output
       that is an input too. */
    Value *values;
    void *storage;
    bool is_given;
    /* For an output that goes to a file: the path as given and without links, and the file that takes its place. */
    const char *path;
    char *place, *temporary;
} Parameter;

static bool is_array(const char *type) { return *type != '-'; }

static bool goes_to_standard_output(const Parameter *output) { return output->path && strcmp(output->path, "-") == 0; }

static Parameter *find(Parameter *list, const char *name) {
    EACH(parameter, list) {
        if (strcmp(parameter->name, name) == 0) return parameter;
    }
    return NULL;
}

static size_t count_names(const char *list) {
    size_t count = 0;
    EACH_NAME(name, list) count++;
    return count;
}

static void print_usage(FILE *stream, const char *program, Parameter *inputs, Parameter *outputs) {
    fprintf(stream, "Usage: %s [--json] [--hex] [--unsigned]", program);
    EACH(input, inputs) {
        fprintf(stream, " %s=%s", input->name, is_array(input->type) ? "[VALUE,...]|@PATH" : "VALUE");
    }
    EACH(output, outputs) {
        if (is_array(output->type)) fprintf(stream, " [%s=@PATH]", output->name);
    }
    fputc('\n', stream);
}

#include "failures.h"
#ifndef EXACT
#include "arrays.h"
#include "outputs.h"
#endif

static int read_input(Parameter *input, char *text) {
#ifndef EXACT
    if (!input->is_given && is_array(input->type)) {
        input->is_given = true;
        return read_array(input->name, input->type, text, input->values, &input->storage);
    }
#endif
    const char *problem = input->is_given ? "is given twice" : read_integer(text, input->values);
    if (problem) fprintf(stderr, "Error: input `%s` %s\n", input->name, problem);
    input->is_given = true;
    return problem ? STATUS_USAGE : EXIT_SUCCESS;
}

/* Of two arguments that name an array which is both input and output, the first is the input. */
static int read_argument(char *argument, Parameter *inputs, Parameter *outputs) {
    char *equals = strchr(argument, '=');
    if (!equals) {
        fprintf(stderr, "Error: `%s` is not of the form NAME=VALUE\n", argument);
        return STATUS_USAGE;
    }
    *equals = '\0';
    Parameter *input = find(inputs, argument);
#ifdef EXACT
    (void)outputs;
#else
    Parameter *output = find(outputs, argument);
    if (output && is_array(output->type) && (!input || input->is_given)) {
        return read_destination(output, outputs, equals + 1);
    }
#endif
    if (input) return read_input(input, equals + 1);
    fprintf(stderr, "Error: the program has no input `%s`\n", argument);
    return STATUS_USAGE;
}

static bool all_given(Parameter *inputs) {
    EACH(input, inputs) {
        if (!input->is_given) {
            fprintf(stderr, "Error: input `%s` is missing\n", input->name);
            return false;
        }
    }
    return true;
}

static void print_value(FILE *stream, const Parameter *output, Notation notation) {
    bool json = notation.json;
    fprintf(stream, json ? "\"%s\":" : "%s = ", output->name);
    if (!is_array(output->type)) value_print(stream, output->values, notation);
#ifndef EXACT
    else print_array(stream, output, notation);
#endif
    if (!json) fputc('\n', stream);
}

/* Those that go to no file. Text would spoil raw elements on standard output. */
static int print_outputs(Parameter *outputs, Notation notation) {
    bool json = notation.json;
    FILE *stream = stdout;
    EACH(output, outputs) {
        if (goes_to_standard_output(output)) stream = stderr;
    }
    size_t printed = 0;
    if (json) fputc('{', stream);
    EACH(output, outputs) {
        if (output->path) continue;
        if (json && printed++ > 0) fputc(',', stream);
        print_value(stream, output, notation);
    }
    if (json) fputs("}\n", stream);
    if (fflush(stdout) == 0 && !ferror(stdout)) return EXIT_SUCCESS;
    fprintf(stderr, "Error: cannot write to standard output: %s\n", strerror(errno));
    return STATUS_ERROR;
}

/* The exit status for what generated code has returned. */
static int status_of(int32_t result, const Value *inputs) {
    switch (result) {
    case 0: return EXIT_SUCCESS;
    case 1: return report_failure(DIVISION, inputs);
    }
#ifdef EXACT
    fputs("Error: a value outgrew the size limit; build again with a higher --max-bits\n", stderr);
    return STATUS_TOO_LARGE;
#else
    return report_failure(INDEX, inputs);
#endif
}

static int execute(Parameter *inputs, Parameter *outputs, Value *values, Value *results) {
#ifdef EXACT
    (void)inputs, (void)outputs;
    return status_of(aggc_entry(values, results), values);
#else
    int status = status_of(aggc_lengths(values), NULL);
    EACH(output, outputs) {
        if (status == EXIT_SUCCESS && is_array(output->type) && !find(inputs, output->name)) status = allocate(output);
    }
    if (status == EXIT_SUCCESS) status = status_of(aggc_entry(values, results), values);
    return status == EXIT_SUCCESS ? write_files(outputs) : status;
#endif
}

static int run(char **arguments, Parameter *inputs, Parameter *outputs, Value *values, Value *results) {
    Notation notation = {0};
    int status = EXIT_SUCCESS;
    for (char **argument = arguments + 1; *argument && status == EXIT_SUCCESS; argument++) {
        if (strcmp(*argument, "--help") == 0 || strcmp(*argument, "-h") == 0) {
            print_usage(stdout, arguments[0], inputs, outputs);
            return EXIT_SUCCESS;
        }
        if (strcmp(*argument, "--json") == 0) notation.json = true;
        else if (strcmp(*argument, "--hex") == 0) notation.hex = true;
        else if (strcmp(*argument, "--unsigned") == 0) notation.is_unsigned = true;
        else status = read_argument(*argument, inputs, outputs);
    }
#ifdef EXACT
    if (notation.is_unsigned) {
        fputs("Error: --unsigned needs integers of 64 bits, not --int exact\n", stderr);
        status = STATUS_USAGE;
    }
#endif
    if (status == EXIT_SUCCESS && !all_given(inputs)) status = STATUS_USAGE;
    if (status == STATUS_USAGE) print_usage(stderr, arguments[0], inputs, outputs);
    if (status == EXIT_SUCCESS) status = execute(inputs, outputs, values, results);
    return status == EXIT_SUCCESS ? print_outputs(outputs, notation) : status;
}

static void name_all(Parameter *list, const char *names, const char *type) {
    EACH_NAME(name, names) {
        *list++ = (Parameter){.name = name, .type = type};
        type += strlen(type) + 1;
    }
}

/* Gives each parameter its place among `values`, and returns that of the first integer output. */
static Value *place_all(Parameter *inputs, Parameter *outputs, Value *values) {
    EACH(input, inputs) {
        input->values = values;
        values += is_array(input->type) ? 2 : 1;
    }
    EACH(output, outputs) {
        if (!is_array(output->type)) continue;
        Parameter *input = find(inputs, output->name);
        output->values = input ? input->values : values;
        values += input ? 0 : 2;
    }
    Value *result = values;
    EACH(output, outputs) {
        if (!is_array(output->type)) output->values = result++;
    }
    return values;
}

int main(int count, char **arguments) {
    if (count < 1) return STATUS_USAGE;
    size_t given = count_names(aggc_input_names), declared = given + count_names(aggc_output_names);
    Value *values = calloc(2 * declared + 1, sizeof *values);
    Parameter *inputs = calloc(declared + 2, sizeof *inputs);
    int status = STATUS_ERROR;
    if (values && inputs) {
        Parameter *outputs = inputs + given + 1;
        name_all(inputs, aggc_input_names, aggc_input_types);
        name_all(outputs, aggc_output_names, aggc_output_types);
        for (size_t index = 0; index < 2 * declared; index++) value_init(values + index);
        status = run(arguments, inputs, outputs, values, place_all(inputs, outputs, values));
        for (size_t index = 0; index < 2 * declared; index++) value_clear(values + index);
        for (size_t index = 0; index <= declared; index++) free(inputs[index].storage);
    }
    free(values);
    free(inputs);
    return status;
}
