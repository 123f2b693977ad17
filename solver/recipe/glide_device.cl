// One step of a glide. glide_device.go launches these kernels in their order, and glide_twin.go checks them.
//
// A point is a row of DIM floats. Each work item gathers what it needs and writes only its own row, so there are no
// atomics or barriers, and a device gives the same bits each time.

#define EACH_AXIS for (int c = 0; c < DIM; c++)
#define AT(points, i) (points)[(size_t)(i) * DIM + c]

// The factors that turn a pair's difference into its gradient, as kernel.Log1p and kernel.LogRatio give them.
static inline float attraction(float squared) { return 2.0f * native_recip(1.0f + squared); }

static inline float repulsion(float squared, float lowest) {
	squared = fmin(squared, 1e15f);
	return 2.0f * (1.0f - lowest) * native_recip((squared + lowest) * (1.0f + squared));
}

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

// The gradient of each piece of a node's edges. One of negative weight repels.
kernel void pull_edges(int pieces, global float *pulls, global const float *x, global const int *owner,
		global const int *start, global const int *to, global const float *weight, float lowest) {
	int piece = get_global_id(0);
	if (piece >= pieces) return;
	float own[DIM], pull[DIM];
	EACH_AXIS {
		own[c] = AT(x, owner[piece]);
		pull[c] = 0.0f;
	}
	for (int k = start[piece], end = start[piece + 1]; k < end; k++) {
		int j = to[k];
		float squared = 0.0f, w = weight[k];
		EACH_AXIS squared += (own[c] - AT(x, j)) * (own[c] - AT(x, j));
		float factor = w * (w < 0.0f ? repulsion(squared, lowest) : attraction(squared));
		EACH_AXIS pull[c] += factor * (own[c] - AT(x, j));
	}
	EACH_AXIS AT(pulls, piece) = pull[c];
}

// The node that a shuffle deals to a seat, as in shuffle.node.
static inline int dealt_node(uint seat, uint nodes, int bits, ulong key) {
	uint mask = (1u << bits) - 1u, v = seat;
	do {
		for (int r = 0; r < 4; r++) {
			v = ((v + (uint)(key >> (11 * r))) * 0x9e3779b1u) & mask;
			v ^= v >> (bits / 2);
		}
	} while (v >= nodes);
	return (int)v;
}

// Copies each seat's node to it, so that partners lie side by side. The seats beyond the nodes repeat the first.
kernel void deal(int seats, global float *seated, global float *seated_mass, global const float *x,
		global const float *mass, int nodes, int bits, ulong key) {
	int seat = get_global_id(0);
	if (seat >= seats) return;
	int i = dealt_node(seat % nodes, nodes, bits, key);
	EACH_AXIS AT(seated, seat) = AT(x, i);
	seated_mass[seat] = mass[i];
}

// Seats form rows of PARTNERS, and two rows face each other. Neighbouring work items so read the same partner at the
// same time, which a GPU's cache serves as quickly as local memory.
kernel void repel(int nodes, global float *pushes, global const float *seated, global const float *seated_mass,
		int bits, ulong key, float scale, float lowest) {
	int seat = get_global_id(0);
	if (seat >= nodes) return;
	float own[DIM], push[DIM];
	EACH_AXIS {
		own[c] = AT(seated, seat);
		push[c] = 0.0f;
	}
	int first = ((seat / PARTNERS) ^ 1) * PARTNERS;
	for (int j = first; j < first + PARTNERS; j++) {
		float squared = 0.0f;
		EACH_AXIS squared += (own[c] - AT(seated, j)) * (own[c] - AT(seated, j));
		float factor = seated_mass[j] * repulsion(squared, lowest);
		EACH_AXIS push[c] += factor * (own[c] - AT(seated, j));
	}
	int i = dealt_node(seat, nodes, bits, key);
	EACH_AXIS AT(pushes, i) = scale * seated_mass[seat] * push[c];
}

// Adds gravity and the holds to the other parts of each node's gradient, and moves it. The centre of gravity follows
// those of the cells. cell is read only if there are cells, and rest and stiffness only if held is set.
kernel void advance(int nodes, global float *x, global float *velocity, global const float *gain, float momentum,
		global const float *pushes, global const float *edge_pulls, global const int *first_piece,
		global const float *centres, global const float *gravity_mass, float gravity,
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
		float at = AT(x, i), gradient = AT(pushes, i) + gravity * gravity_mass[i] * (at - AT(centres, cells));
		for (int piece = first_piece[i], end = first_piece[i + 1]; piece < end; piece++) gradient += AT(edge_pulls, piece);
		if (own_cell >= 0) gradient += AT(cell_pulls, own_cell);
		if (held) gradient += spring * (at - size * AT(rest, i));
		float push = gain[i] * gradient, v = momentum * AT(velocity, i) + push;
		AT(velocity, i) = v;
		AT(x, i) = at + (momentum * v + push);
	}
}
