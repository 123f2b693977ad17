// The rest of a step of a glide. It follows device_pairs.cl in one program.

kernel void place_pins(int count, global float *x, global const int *nodes, global const float *pins, float size) {
	int k = get_global_id(0);
	if (k >= count) return;
	EACH_AXIS AT(x, nodes[k]) = size * AT(pins, k);
}

// Each piece of a list of rows becomes their weighted sum.
kernel void sum_pieces(int pieces, global float *sums, global const float *rows, global const int *start,
		global const int *listed, global const float *weight) {
	int piece = get_global_id(0) / DIM, c = get_global_id(0) % DIM;
	if (piece >= pieces) return;
	float sum = 0.0f;
	for (int k = start[piece], end = start[piece + 1]; k < end; k++) sum += weight[k] * AT(rows, listed[k]);
	AT(sums, piece) = sum;
}

// The gradient of objective.Cells at any node of each cell.
kernel void pull_cells(int cells, global float *pulls, global const float *centres, global const float *sizes,
		global const float *targets, global const float *weights, float scale, float size) {
	int a = get_global_id(0);
	if (a >= cells) return;
	float pull[DIM];
	EACH_AXIS pull[c] = 0.0f;
	for (int b = 0; b < cells; b++) {
		if (b == a) continue;
		float squared = 1e-12f;
		EACH_AXIS squared += (AT(centres, a) - AT(centres, b)) * (AT(centres, a) - AT(centres, b));
		int pair = max(a, b) * cells + min(a, b);
		float factor = sizes[b] * weights[pair] * (1.0f - size * targets[pair] * rsqrt(squared));
		EACH_AXIS pull[c] += factor * (AT(centres, a) - AT(centres, b));
	}
	EACH_AXIS AT(pulls, a) = scale * pull[c];
}

// Adds gravity and the holds to the other parts of each node's gradient, and moves it. The centre of gravity follows
// those of the cells. cell is read only if there are cells, and rest and stiffness only if held is set.
kernel void advance(int nodes, global float *x, global float *velocity, global const float *gain, float momentum,
		float stride, global const float *of_pairs, global const float *centres, global const float *gravity_mass, float gravity,
		int cells, global const int *cell, global const float *cell_pulls,
		int held, global const float *rest, global const float *stiffness, float yielding, float size) {
	int i = get_global_id(0);
	if (i >= nodes) return;
	float spring = 0.0f;
	if (held) {
		float squared = 0.0f;
		EACH_AXIS squared += (AT(x, i) - size * AT(rest, i)) * (AT(x, i) - size * AT(rest, i));
		float slack = 1.0f / (1.0f + squared * yielding);
		spring = stiffness[i] * slack * slack;
	}
	int own_cell = cells > 0 ? cell[i] : -1;
	EACH_AXIS {
		float at = AT(x, i), gradient = AT(of_pairs, i) + gravity * gravity_mass[i] * (at - AT(centres, cells));
		if (own_cell >= 0) gradient += AT(cell_pulls, own_cell);
		if (held) gradient += spring * (at - size * AT(rest, i));
		float push = stride * gain[i] * gradient, v = momentum * AT(velocity, i) + push;
		AT(velocity, i) = v;
		AT(x, i) = at + (momentum * v + push);
	}
}
