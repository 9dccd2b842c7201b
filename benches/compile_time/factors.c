#include <stdio.h>
int main(void) {
    long long n, count = 1, phi;
    scanf("%lld", &n);
    phi = n;
    for (long long p = 2; p * p <= n; p++) {
        int e = 0;
        if (n % p == 0) phi -= phi / p;
        while (n % p == 0) n /= p, e++;
        count *= e + 1;
    }
    if (n > 1) count *= 2, phi -= phi / n;
    printf("%lld %lld\n", count, phi);
}
