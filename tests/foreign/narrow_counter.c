/* The counter wraps, and only then does the inner loop run: its test widens the counter. */
__attribute__((noinline)) static unsigned mix(signed char counter) {
    unsigned x = 74;
    for (; counter != 0; counter = (signed char)(counter - 3)) {
        for (int j = 0; j <= counter; j += 4) x = x * x + 1;
    }
    return x;
}

int main(int count, char **arguments) {
    (void)arguments;
    return (int)(mix((signed char)(-7 - count)) % 251);
}
