void bubble(int *a, int n) {
    for (int i = 0; i < n; i++)
        for (int j = 0; j + 1 < n - i; j++)
            if (a[j] > a[j + 1]) {
                int t = a[j];
                a[j] = a[j + 1];
                a[j + 1] = t;
            }
}
void insertion(int *a, int n) {
    for (int i = 1; i < n; i++) {
        int x = a[i], j = i;
        while (j && a[j - 1] > x) a[j] = a[j - 1], j--;
        a[j] = x;
    }
}
void selection(int *a, int n) {
    for (int i = 0; i < n; i++) {
        int m = i;
        for (int j = i + 1; j < n; j++)
            if (a[j] < a[m]) m = j;
        int t = a[i];
        a[i] = a[m];
        a[m] = t;
    }
}
void quick(int *a, int l, int r) {
    if (l >= r) return;
    int p = a[r], i = l;
    for (int j = l; j < r; j++)
        if (a[j] < p) {
            int t = a[i];
            a[i++] = a[j];
            a[j] = t;
        }
    a[r] = a[i];
    a[i] = p;
    quick(a, l, i - 1);
    quick(a, i + 1, r);
}
void sift(int *a, int i, int n) {
    for (int c; (c = 2 * i + 1) < n; i = c) {
        if (c + 1 < n && a[c + 1] > a[c]) c++;
        if (a[i] >= a[c]) break;
        int t = a[i];
        a[i] = a[c];
        a[c] = t;
    }
}
