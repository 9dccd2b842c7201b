// Skips 10^18 numbers of a generator of the standard library, which steps through them one by one.
#include <iostream>
#include <random>

int main() {
    std::minstd_rand random;
    random.discard(1'000'000'000'000'000'000);
    std::cout << random() << '\n';
}
