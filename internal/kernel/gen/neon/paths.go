package main

// pathLanes is that of package kernel.
const pathLanes = 64

func relax() {
	begin("relaxAsm", "func(row, table *float32, to *int32, lengths *float32, n int) int")
	row, table, to, lengths := arg("row"), arg("table"), arg("to"), arg("lengths")
	var best []vector
	for u := range pathLanes / lanes {
		best = append(best, load(at(row, lanes*u)))
	}
	loop(arg("n"), 1, func() {
		other, length := loadIndex(at(to, 0)), broadcast(lengths)
		emit("ADD %v<<8, %v, %v", other, table, other)
		for u := range best {
			minInto(best[u], best[u], add(length, load(at(other, lanes*u))))
		}
		advance(1, to, lengths)
	})
	fall, bitsOfFall := zeros(1)[0], newInteger()
	for u := range best {
		fall = larger(fall, sub(load(at(row, lanes*u)), best[u]))
		store(at(row, lanes*u), best[u])
	}
	emit("VMOV V%v.S[0], %v", sum32(fall), bitsOfFall)
	emit("MOVD %v, %s", bitsOfFall, result(0))
	end()
}
