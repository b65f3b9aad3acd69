
// mypyc multiplies in machine words only when both numbers are small and positive, and else makes
// Python integers of them. A sign times a price is the commonest product here, and is neither.
#ifndef CPyTagged_Multiply
static inline CPyTagged multiply_in_words(CPyTagged left, CPyTagged right) {
    Py_ssize_t product;
    if (CPyTagged_CheckShort(left) && CPyTagged_CheckShort(right)
        && !__builtin_mul_overflow((Py_ssize_t)left, CPyTagged_ShortAsSsize_t(right), &product)) {
        return (CPyTagged)product;
    }
    return CPyTagged_Multiply(left, right);
}
#define CPyTagged_Multiply multiply_in_words
#endif
