/* How `main` reads an integer as people type it: `1_000`, `0xFF`, `2.5e3`, `2^64-1`, `10**9+7`.
   `src/cli/number.rs` reads the same. */

static const char MALFORMED[] = "is not an integer such as `42`, `1_000`, `0xFF`, `1e9` or `2^64-1`";
static const char DECIMAL[] = "0123456789";

typedef struct {
    const char *rest;
    /* The first thing that was wrong, as the end of a sentence about the text. */
    const char *problem;
    bool has_power;
} Reader;

static void expect(Reader *reader, bool holds, const char *problem) {
    if (!holds && !reader->problem) reader->problem = problem;
}

static bool skips(Reader *reader, const char *mark) {
    bool is_there = strncasecmp(reader->rest, mark, strlen(mark)) == 0;
    if (is_there) reader->rest += strlen(mark);
    return is_there;
}

static bool takes(Reader *reader, const char *mark) {
    reader->rest += strspn(reader->rest, " ");
    return skips(reader, mark);
}

/* Appends `length` characters to the digits of `number`, and gives how many were no `_`. */
static size_t append_digits(Reader *reader, Wide *number, size_t length, unsigned radix) {
    size_t count = 0;
    for (; length > 0; length--) {
        unsigned next = (unsigned char)*reader->rest++;
        if (next == '_') continue;
        expect(reader, wide_append(number, radix, next <= '9' ? next - '0' : (next | 32) - 'a' + 10), TOO_WIDE);
        count++;
    }
    return count;
}

static size_t read_digits(Reader *reader, Wide *number, unsigned radix) {
    const char *allowed = radix == 16 ? "0123456789abcdefABCDEF_" : radix == 2 ? "01_" : "0123456789_";
    return append_digits(reader, number, strspn(reader->rest, allowed), radix);
}

/* The exponent is `exponent - less`. */
static void raise_to(Reader *reader, Wide *base, const Wide *exponent, size_t less) {
    size_t count = wide_to_count(exponent);
    expect(reader, count >= less, "has a fraction, and is not an integer");
    expect(reader, count < SIZE_MAX, TOO_WIDE);
    if (!reader->problem) expect(reader, wide_raise(base, count - less), TOO_WIDE);
    reader->has_power = true;
}

/* Each of these takes a `number` that is 0. */
static void read_number(Reader *reader, Wide *number) {
    unsigned radix = takes(reader, "0x") ? 16 : skips(reader, "0b") ? 2 : 10;
    size_t whole = read_digits(reader, number, radix), fraction = 0;
    bool has_point = radix == 10 && skips(reader, ".");
    if (has_point) {
        const char *end = reader->rest + (fraction = strspn(reader->rest, DECIMAL));
        while (fraction > 0 && reader->rest[fraction - 1] == '0') fraction--;
        append_digits(reader, number, fraction, 10);
        reader->rest = end;
    }
    expect(reader, whole + fraction > 0, MALFORMED);
    if (radix != 10 || !skips(reader, "e")) {
        /* The point of `1.000` may separate thousands. */
        expect(reader, !has_point, MALFORMED);
        return;
    }
    skips(reader, "+");
    Wide scale, exponent;
    wide_init(&scale, 10), wide_init(&exponent, 0);
    expect(reader, read_digits(reader, &exponent, 10) > 0, MALFORMED);
    raise_to(reader, &scale, &exponent, fraction);
    expect(reader, wide_multiply(number, &scale), TOO_WIDE);
    wide_clear(&scale), wide_clear(&exponent);
}

static void read_power(Reader *reader, Wide *number) {
    read_number(reader, number);
    if (!takes(reader, "^") && !skips(reader, "**")) return;
    Wide exponent;
    wide_init(&exponent, 0);
    read_number(reader, &exponent);
    raise_to(reader, number, &exponent, 0);
    wide_clear(&exponent);
}

/* Gives how many factors there were. */
static size_t read_product(Reader *reader, Wide *number) {
    size_t factors = 1;
    for (read_power(reader, number); !reader->problem && takes(reader, "*"); factors++) {
        Wide factor;
        wide_init(&factor, 0);
        read_power(reader, &factor);
        expect(reader, wide_multiply(number, &factor), TOO_WIDE);
        wide_clear(&factor);
    }
    return factors;
}

/* Reads a sum of products of powers, and says what is wrong with it if it cannot. */
static const char *read_sum(const char *text, Wide *sum) {
    Reader reader = {.rest = text};
    size_t terms = 0;
    while (!reader.problem && (terms == 0 || *reader.rest)) {
        bool is_negative = takes(&reader, "-") || skips(&reader, "\xE2\x88\x92");
        expect(&reader, is_negative || skips(&reader, "+") || terms == 0, MALFORMED);
        Wide product;
        wide_init(&product, 0);
        terms += read_product(&reader, &product);
        expect(&reader, wide_add(sum, &product, is_negative), TOO_WIDE);
        wide_clear(&product);
    }
    /* Without a power, `2024-01-05` is a date, and `1-100` is meant for a range. */
    expect(&reader, terms == 1 || reader.has_power, MALFORMED);
    return reader.problem;
}

static const char *read_integer(const char *text, Value *value) {
    Wide sum;
    wide_init(&sum, 0);
    const char *problem = read_sum(text, &sum);
    if (!problem && !value_set(value, &sum)) problem = TOO_WIDE;
    wide_clear(&sum);
    return problem;
}
