// One function for each thing that a remark can say of a loop that has a shortcut, or was not tried.

unsigned whole(unsigned x, unsigned long n) {
    while (n--) x = x * 5 + 1;
    return x;
}

long guarded(long x, long m, long n) {
    for (long i = 0; i < n; i++) x = x * 48271 % m;
    return x;
}

unsigned long some_paths(unsigned long x, unsigned long limit, unsigned long n) {
    for (unsigned long i = 0; i < n; i++) x = i < limit ? x * 5 + 1 : x * x + 1;
    return x;
}

unsigned long inner_loop(unsigned long x, unsigned long rounds, unsigned long n) {
    for (unsigned long i = 0; i < rounds; i++) {
        for (unsigned long j = 0; j < n; j++) x = x * 5 + 1;
        x = x * x + i;
    }
    return x;
}

unsigned two_entries(unsigned x, unsigned long n) {
    if (x & 1) goto second;
first:
    x = x * 5 + 1;
    if (--n == 0) return x;
second:
    x = x * 9 + 3;
    if (--n != 0) goto first;
    return x;
}
