#include <stdio.h>
static int d(int n) {
    int s = 1;
    for (int i = 2; i * i <= n; i++)
        if (n % i == 0) {
            s += i;
            if (i != n / i) s += n / i;
        }
    return s;
}
int main(void) {
    int n, s = 0;
    scanf("%d", &n);
    for (int i = 2; i < n; i++) {
        int j = d(i);
        if (j != i && d(j) == i) s += i;
    }
    printf("%d\n", s);
}
