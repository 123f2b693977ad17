//go:build !amd64 || purego

package kernel

// Without assembly, fast is a constant, and the compiler removes every call of
// the functions below.
const fast = false

func dotAVX2(a *float32, b *float32, n int) float64 { panic("unreachable") }
func dot2AVX2(a *float32, b *float32, c *float32, n int) (ab float64, ac float64) {
	panic("unreachable")
}
func axpyAVX2(dst *float32, a float32, x *float32, y *float32, n int) { panic("unreachable") }
func scaleAVX2(dst *float32, a float32, x *float32, n int)            { panic("unreachable") }
func mulAVX2(dst *float32, x *float32, y *float32, n int)             { panic("unreachable") }
func quadraticAVX2(sq *float32, weight *float32, target *float32, n int, param float32) float64 {
	panic("unreachable")
}
func log1pAVX2(sq *float32, weight *float32, target *float32, n int, param float32) float64 {
	panic("unreachable")
}
func logRatioAVX2(sq *float32, weight *float32, target *float32, n int, param float32) float64 {
	panic("unreachable")
}
func stressAVX2(sq *float32, weight *float32, target *float32, n int, param float32) float64 {
	panic("unreachable")
}
func pairSquares2AVX2(sq *float32, diff *float32, x *float32, i *int32, j *int32, n int) {
	panic("unreachable")
}
func pairPull2AVX2(grad *float32, coef *float32, diff *float32, i *int32, j *int32, quarter int) {
	panic("unreachable")
}
func pairSquaresAVX2(sq *float32, x *float32, i *int32, j *int32, n int, dim int, mask *int32) {
	panic("unreachable")
}
func pairPullAVX2(grad *float32, coef *float32, x *float32, i *int32, j *int32, n int, dim int, mask *int32) {
	panic("unreachable")
}
func blockSquares1AVX2(sq *float32, row *float32, col *float32, stride int, rows int, cols int) {
	panic("unreachable")
}
func blockPull1AVX2(coef *float32, row *float32, col *float32, rowGrad *float32, colGrad *float32, stride int, rows int, cols int) {
	panic("unreachable")
}
func blockSquares2AVX2(sq *float32, row *float32, col *float32, stride int, rows int, cols int) {
	panic("unreachable")
}
func blockPull2AVX2(coef *float32, row *float32, col *float32, rowGrad *float32, colGrad *float32, stride int, rows int, cols int) {
	panic("unreachable")
}
func blockSquares3AVX2(sq *float32, row *float32, col *float32, stride int, rows int, cols int) {
	panic("unreachable")
}
func blockPull3AVX2(coef *float32, row *float32, col *float32, rowGrad *float32, colGrad *float32, stride int, rows int, cols int) {
	panic("unreachable")
}
func blockAddSquares3AVX2(sq *float32, row *float32, col *float32, stride int, rows int, cols int) {
	panic("unreachable")
}
