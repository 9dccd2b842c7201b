#include <stdio.h>
long long dp[100001];
int w[100], v[100];
int main(void) {
    int n, W;
    scanf("%d %d", &n, &W);
    for (int i = 0; i < n; i++) scanf("%d %d", w + i, v + i);
    for (int i = 0; i < n; i++)
        for (int j = W; j >= w[i]; j--)
            if (dp[j - w[i]] + v[i] > dp[j]) dp[j] = dp[j - w[i]] + v[i];
    long long best = 0;
    for (int j = 0; j <= W; j++)
        if (dp[j] > best) best = dp[j];
    printf("%lld\n", best);
}
