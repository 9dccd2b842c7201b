int josephus(int n, int k) {
    int r = 0;
    for (int i = 2; i <= n; i++) r = (r + k) % i;
    return r;
}
long blocks(long n) {
    long s = 0;
    for (long l = 1, r; l <= n; l = r + 1) {
        r = n / (n / l);
        s += (r - l + 1) * (n / l);
    }
    return s;
}
long floor_sum(long n, long m, long a, long b) {
    long s = 0;
    for (;;) {
        if (a >= m) s += (n - 1) * n * (a / m) / 2, a %= m;
        if (b >= m) s += n * (b / m), b %= m;
        long y = a * n + b;
        if (y < m) return s;
        n = y / m;
        b = y % m;
        long t = m;
        m = a;
        a = t;
    }
}
