long long f(long long n, long long a, long long b) {
    long long s = 0, x = a;
    for (long long i = 1; i <= n; i++) {
        if (i % a == 0) s += i / a;
        else if (i % b == 0) s -= i / b;
        else if (x % 2) x = x / b + i;
        else x += s % a;
    }
    return s + x;
}
