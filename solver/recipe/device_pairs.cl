// The pairs of the objective that preserves neighbours: its edges, and a sample of all. device_pairs.go launches these
// kernels in their order, and device_twin.go checks them.
//
// A point is a row of DIM floats. Each work item gathers what it needs and writes only its own row, so there are no
// atomics or barriers, and a device gives the same bits each time. A pair is thus seen from both its ends. Penalties are
// summed only if valued is set.

#define EACH_AXIS for (int c = 0; c < DIM; c++)
#define AT(points, i) (points)[(size_t)(i) * DIM + c]

// The penalties of kernel.Log1p and kernel.LogRatio, and the factors that turn a pair's difference into their gradients.
static inline float attraction(float squared) { return log(1.0f + squared); }
static inline float attraction_factor(float squared) { return 2.0f * native_recip(1.0f + squared); }
static inline float repulsion(float squared, float lowest) { return log((squared + lowest) / (1.0f + squared)); }
static inline float repulsion_factor(float squared, float lowest) {
	squared = fmin(squared, 1e15f);
	return 2.0f * (1.0f - lowest) * native_recip((squared + lowest) * (1.0f + squared));
}

// The gradient of each piece of a node's edges. One of negative weight repels.
kernel void pull_edges(int pieces, global float *pulls, global float *values, global const float *x,
		global const int *owner, global const int *start, global const int *to, global const float *weight,
		float lowest, int valued) {
	int piece = get_global_id(0);
	if (piece >= pieces) return;
	float own[DIM], pull[DIM], value = 0.0f;
	EACH_AXIS {
		own[c] = AT(x, owner[piece]);
		pull[c] = 0.0f;
	}
	for (int k = start[piece], end = start[piece + 1]; k < end; k++) {
		int j = to[k];
		float squared = 0.0f, w = weight[k];
		EACH_AXIS squared += (own[c] - AT(x, j)) * (own[c] - AT(x, j));
		float factor = w * (w < 0.0f ? repulsion_factor(squared, lowest) : attraction_factor(squared));
		EACH_AXIS pull[c] += factor * (own[c] - AT(x, j));
		if (valued) value += w * (w < 0.0f ? repulsion(squared, lowest) : attraction(squared));
	}
	EACH_AXIS AT(pulls, piece) = pull[c];
	values[piece] = value;
}

// Deals each seat its node, as seating.node does, and copies that there, so that partners lie side by side.
kernel void deal(int nodes, global int *seated_node, global float *seated, global float *seated_mass,
		global const float *x, global const float *mass, int bits, ulong key) {
	int seat = get_global_id(0);
	if (seat >= nodes) return;
	uint mask = (1u << bits) - 1u, i = seat;
	do {
		for (int r = 0; r < 4; r++) {
			i = ((i + (uint)(key >> (11 * r))) * 0x9e3779b1u) & mask;
			i ^= i >> (bits / 2);
		}
	} while (i >= (uint)nodes);
	seated_node[seat] = i;
	EACH_AXIS AT(seated, seat) = AT(x, i);
	seated_mass[seat] = mass[i];
}

// The gradient of each node's partners, which are those of seating.facing. Neighbouring work items read the same one at
// the same time, which a GPU's cache serves as quickly as local memory.
kernel void repel(int nodes, global float *gradient, global float *values, global const int *seated_node,
		global const float *seated, global const float *seated_mass, int rows, float scale, float lowest, int valued) {
	int seat = get_global_id(0);
	if (seat >= nodes) return;
	float own[DIM], push[DIM], value = 0.0f;
	EACH_AXIS {
		own[c] = AT(seated, seat);
		push[c] = 0.0f;
	}
	int row = min((int)((((long)seat + 1) * rows - 1) / nodes) ^ 1, rows - 1);
	for (int j = (int)((long)row * nodes / rows), end = (int)(((long)row + 1) * nodes / rows); j < end; j++) {
		float squared = 0.0f;
		EACH_AXIS squared += (own[c] - AT(seated, j)) * (own[c] - AT(seated, j));
		float factor = seated_mass[j] * repulsion_factor(squared, lowest);
		EACH_AXIS push[c] += factor * (own[c] - AT(seated, j));
		if (valued && j != seat) value += seated_mass[j] * repulsion(squared, lowest);
	}
	int i = seated_node[seat];
	EACH_AXIS AT(gradient, i) = scale * seated_mass[seat] * push[c];
	values[i] = scale * seated_mass[seat] * value;
}

// Adds the pieces of each node's edges to what its partners gave.
kernel void add_pieces(int nodes, global float *gradient, global float *values, global const float *pulls,
		global const float *piece_values, global const int *first) {
	int i = get_global_id(0);
	if (i >= nodes) return;
	float sum[DIM], value = values[i];
	EACH_AXIS sum[c] = AT(gradient, i);
	for (int piece = first[i], end = first[i + 1]; piece < end; piece++) {
		EACH_AXIS sum[c] += AT(pulls, piece);
		value += piece_values[piece];
	}
	EACH_AXIS AT(gradient, i) = sum[c];
	values[i] = value;
}
