#include <stdio.h>
int main(void) {
    long long n, a, b, c, total = 0, rest = 0;
    if (scanf("%lld %lld %lld %lld", &n, &a, &b, &c) != 4) return 1;
    while (n > 0) {
        if (n % a == 0) {
            n /= a;
            total += b;
        } else if (n < a) {
            total += (n - 1) * c;
            n = 0;
        } else if (rest > b) {
            rest -= b;
            n -= n % a;
        } else {
            rest += n % b;
            total += n / b;
            n--;
        }
    }
    printf("%lld\n", total);
}
