#include <algorithm>
#include <iostream>
#include <numeric>
#include <vector>
int main() {
    size_t n;
    long long k;
    std::cin >> n >> k;
    std::vector<long long> a(n);
    for (auto &x : a) std::cin >> x;
    std::sort(a.begin(), a.end());
    long long g = 0, pairs = 0;
    for (auto x : a) g = std::gcd(g, x), pairs += std::upper_bound(a.begin(), a.end(), x + k) - a.begin();
    std::cout << g << ' ' << pairs << '\n';
}
