#include <stdio.h>
int main(void) {
    int n, a, b, k, total = 0;
    scanf("%d %d %d %d", &n, &a, &b, &k);
    for (int i = 1; i <= n; i++) {
        int s = 0, r = 0;
        for (int x = i; x; x /= k) s += x % k, r = r * k + x % k;
        if (a <= s && s <= b) total += i;
        if (r == i) total++;
    }
    printf("%d\n", total);
}
