#include <stdio.h>
int main(void) {
    long long l, r, m, best = 1e18;
    scanf("%lld %lld %lld", &l, &r, &m);
    for (long long i = l; i < r; i++)
        for (long long j = i + 1; j <= r; j++) {
            long long v = i % m * (j % m) % m;
            if (v < best) best = v;
            if (!best) goto done;
        }
done:
    printf("%lld\n", best);
}
