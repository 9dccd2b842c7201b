int win(int a, int k) {
    while (a % k && a > k) {
        int d = a / k + 1, r = a % k;
        if (r < d) a -= d;
        else a -= r / d * d;
    }
    return a / k;
}
long steps(long a, long b, long k) {
    long c = 0;
    while (a && b) {
        if (a > b) {
            if (a % k) a -= b;
            else a /= k;
        } else if (b % k) b -= a;
        else b /= k;
        c++;
    }
    return c;
}
