int eval(const char *s) {
    int total = 0, term = 0, number = 0;
    char op = '+';
    for (;; s++) {
        if (*s >= '0' && *s <= '9') {
            number = number * 10 + *s - '0';
            continue;
        }
        if (*s == ' ') continue;
        switch (op) {
        case '+':
            total += term;
            term = number;
            break;
        case '-':
            total += term;
            term = -number;
            break;
        case '*': term *= number; break;
        case '/': term /= number; break;
        }
        op = *s;
        number = 0;
        if (!*s) return total + term;
    }
}
int balanced(const char *s) {
    int depth = 0, deepest = 0;
    for (; *s; s++) {
        if (*s == '(') depth++;
        else if (*s == ')' && --depth < 0) return -1;
        if (depth > deepest) deepest = depth;
    }
    return deepest;
}
