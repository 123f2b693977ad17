package main

// product writes the kernel that stores 6 rows and 16 columns of a matrix product.
// Entry (r, k) of a lies at r·aRow + k·aStep.
func product() {
	const rows, across = 6, 16 / lanes
	begin("productAsm", "func(c *float32, cRow int, a *float32, aRow, aStep int, b *float32, bRow, depth int)")
	a, aStep := spaced(arg("a"), arg("aRow"), rows), arg("aStep")
	b, bRow := arg("b"), arg("bRow")
	sums := zeros(rows * across)
	loop(arg("depth"), 1, func() {
		var right [across]vector
		for u := range right {
			right[u] = load(at(b, lanes*u))
		}
		for r := range rows {
			left := broadcast(a[r])
			for u := range right {
				mulAdd(sums[r*across+u], left, right[u])
			}
		}
		advanceBy(aStep, a...)
		advanceBy(bRow, b)
	})
	for r, c := range spaced(arg("c"), arg("cRow"), rows) {
		for u := range across {
			store(at(c, lanes*u), sums[r*across+u])
		}
	}
	end()
}
