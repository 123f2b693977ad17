// The kernels of sampled stress. DIM is the dimension, SLOTS the number of past steps, RAYS a number that
// divides the size of each star, and MOST_GROUPS the length of a row of totals.
//
// A kernel that takes threads is launched on so many items, which stride through its work. Each group
// writes its share of a sum to one row of totals, and the host adds up the row.

// Pairs pull on both their ends, so pulls are added atomically. They are added as 64-bit integers, whose
// sum does not depend on the order. A node's unit is this share of the root of its curvature, which
// suits pairs of any length and weight.
#define RESOLUTION 0x1p-24f

static inline void add_pull(volatile global uint *pulls, global const float *units, int node, const float *pull, float factor) {
	factor /= units[node];
	for (int c = 0; c < DIM; c++) {
		volatile global uint *words = pulls + 2 * ((size_t)node * DIM + c);
		ulong whole = (ulong)convert_long_sat_rte(factor * pull[c]);
		uint low = (uint)whole;
		uint carry = atomic_add(words, low) + low < low;
		uint high = (uint)(whole >> 32) + carry;
		if (high != 0) atomic_add(words + 1, high);
	}
}

// take_pull returns the sum for a coordinate, in units, and resets it.
static inline float take_pull(global uint *pulls, size_t at) {
	long whole = (long)upsample(pulls[2 * at + 1], pulls[2 * at]);
	pulls[2 * at] = pulls[2 * at + 1] = 0;
	return (float)whole;
}

// group_sum returns the sum over the group. All its items must call it.
static inline float group_sum(local float *room, float value) {
	int own = get_local_id(0);
	barrier(CLK_LOCAL_MEM_FENCE);
	room[own] = value;
	for (int span = GROUP / 2; span > 0; span /= 2) {
		barrier(CLK_LOCAL_MEM_FENCE);
		if (own < span) room[own] += room[own + span];
	}
	barrier(CLK_LOCAL_MEM_FENCE);
	return room[0];
}

static inline void store_total(local float *room, global float *totals, int row, float value) {
	float sum = group_sum(room, value);
	if (get_local_id(0) == 0) totals[row * MOST_GROUPS + GROUP_ID] = sum;
}

// pair_stress returns the weighted stress of the pair (i, j), and stores its gradient at i in pull.
// A pair counts only if its target is positive.
static inline float pair_stress(global const float *x, int i, int j, float weight, float target, float *pull) {
	float squared = 0;
	for (int c = 0; c < DIM; c++) {
		pull[c] = x[(size_t)i * DIM + c] - x[(size_t)j * DIM + c];
		squared += pull[c] * pull[c];
	}
	float inverse = rsqrt(squared * target * target + 1e-30f), excess = squared * inverse - 1;
	float weighted = target > 0 ? weight * excess : 0;
	for (int c = 0; c < DIM; c++) pull[c] *= 2 * weighted * inverse;
	return weighted * excess;
}

kernel void pull_list(int threads, global float *totals, int row, global const float *x, global uint *pulls, global const float *units,
		int pairs, global const int *first, global const int *second, global const float *weights, global const float *targets) {
	local float room[GROUP];
	float value = 0, pull[DIM];
	for (size_t k = get_global_id(0); k < pairs; k += threads) {
		value += pair_stress(x, first[k], second[k], weights[k], targets[k], pull);
		add_pull(pulls, units, first[k], pull, 1);
		add_pull(pulls, units, second[k], pull, -1);
	}
	store_total(room, totals, row, value);
}

// pull_stars takes RAYS pairs of a star at a time, which then pull on its centre together.
kernel void pull_stars(int threads, global float *totals, int row, global const float *x, global uint *pulls, global const float *units,
		global const float *mass, int pairs, int size, float weight, global const int *centres, global const int *members, global const float *targets) {
	local float room[GROUP];
	float value = 0, pull[DIM];
	for (size_t run = get_global_id(0); run < pairs / RAYS; run += threads) {
		int centre = centres[(int)run * RAYS / size];
		float together[DIM] = {0};
		for (size_t k = run * RAYS; k < (run + 1) * RAYS; k++) {
			int member = members[k];
			value += pair_stress(x, centre, member, weight * mass[centre] * mass[member], targets[k], pull);
			add_pull(pulls, units, member, pull, -1);
			for (int c = 0; c < DIM; c++) together[c] += pull[c];
		}
		add_pull(pulls, units, centre, together, 1);
	}
	store_total(room, totals, row, value);
}

// pull_sources adds the pulls of the far pairs on their sources. Each source has so many threads.
kernel void pull_sources(int threads, global const float *x, global uint *pulls, global const float *units, global const float *mass,
		int nodes, float weight, global const int *sources, global const float *targets, int stride) {
	local float room[GROUP];
	int k = get_global_id(0) / threads, source = sources[k];
	float together[DIM] = {0}, pull[DIM];
	for (int i = get_global_id(0) % threads; i < nodes; i += threads) {
		pair_stress(x, source, i, weight * mass[source] * mass[i], targets[(size_t)k * stride + i], pull);
		for (int c = 0; c < DIM; c++) together[c] += pull[c];
	}
	for (int c = 0; c < DIM; c++) together[c] = group_sum(room, together[c]);
	if (get_local_id(0) == 0) add_pull(pulls, units, source, together, 1);
}

// complete sets the gradient from the pulls so far, the far pairs and the springs. A node without a scale is
// pinned. The totals are the value of those pairs and springs, gradient·direction and gradient·gradient.
kernel void complete(int threads, global float *totals, global const float *x, global uint *pulls, global const float *units, global const float *mass,
		int nodes, float weight, global const int *sources, global const float *targets, int stride, int count,
		global const float *rest, global const float *holding, global const float *origin, global const float *damping,
		global const float *scales, global const float *direction, global float *gradient) {
	local float room[GROUP];
	float value = 0, slope = 0, squares = 0, pull[DIM];
	for (int i = get_global_id(0); i < nodes; i += threads) {
		float together[DIM] = {0};
		for (int k = 0; k < count; k++) {
			value += pair_stress(x, i, sources[k], weight * mass[sources[k]] * mass[i], targets[(size_t)k * stride + i], pull);
			for (int c = 0; c < DIM; c++) together[c] += pull[c];
		}
		for (int c = 0; c < DIM; c++) {
			size_t at = (size_t)i * DIM + c;
			float held = x[at] - rest[at], moved = x[at] - origin[at];
			float g = together[c] + take_pull(pulls, at) * units[i] + holding[i] * held + damping[i] * moved;
			gradient[at] = g = scales[i] > 0 ? g : 0;
			value += (holding[i] * held * held + damping[i] * moved * moved) / 2;
			slope += g * direction[at];
			squares += g * g;
		}
	}
	store_total(room, totals, 0, value);
	store_total(room, totals, 1, slope);
	store_total(room, totals, 2, squares);
}

// pose begins a round at x. A hold below 0 stands for a pin.
kernel void pose(int nodes, float weight, global const float *x, global const float *listed, global const float *sampled, global const float *holds,
		global float *origin, global float *holding, global float *damping, global float *scales, global float *units) {
	int i = get_global_id(0);
	if (i >= nodes) return;
	float curvature = listed[i] + sampled[i];
	holding[i] = max(holds[i], 0.0f) * curvature;
	damping[i] = weight * sampled[i];
	scales[i] = holds[i] < 0 ? 0 : 1 / (curvature + holding[i] + damping[i]);
	units[i] = RESOLUTION * sqrt(curvature);
	for (size_t at = (size_t)i * DIM; at < (size_t)(i + 1) * DIM; at++) origin[at] = x[at];
}

// aim sets the direction. factors has those of y and s for each slot, and 0 for a slot that is not in use.
kernel void aim(int threads, global float *totals, int size, float of_gradient, global const float *factors, global const float *gradient,
		global const float *scales, global const float *s, global const float *y, global float *direction) {
	local float room[GROUP];
	float slope = 0;
	for (size_t at = get_global_id(0); at < size; at += threads) {
		float scaled = of_gradient * gradient[at], plain = 0;
		for (int slot = 0; slot < SLOTS; slot++) {
			if (factors[2 * slot] != 0) scaled += factors[2 * slot] * y[(size_t)slot * size + at];
			if (factors[2 * slot + 1] != 0) plain += factors[2 * slot + 1] * s[(size_t)slot * size + at];
		}
		direction[at] = scales[at / DIM] * scaled + plain;
		slope += direction[at] * gradient[at];
	}
	store_total(room, totals, 0, slope);
}

kernel void move(int size, float t, global const float *x, global const float *direction, global float *trial) {
	int at = get_global_id(0);
	if (at < size) trial[at] = x[at] + t * direction[at];
}

// remember stores a step in the slot last. The totals are four inner products for each of the first used slots.
kernel void remember(int threads, global float *totals, int size, int last, int used, global const float *from, global const float *from_gradient,
		global const float *to, global const float *gradient, global const float *scales, global float *s, global float *y) {
	local float room[GROUP];
	float sums[4 * SLOTS] = {0};
	for (size_t at = get_global_id(0); at < size; at += threads) {
		float g = gradient[at], change = g - from_gradient[at];
		s[(size_t)last * size + at] = to[at] - from[at];
		y[(size_t)last * size + at] = change;
		for (int slot = 0; slot < SLOTS; slot++) {
			if (slot >= used) continue;
			float stepped = s[(size_t)slot * size + at], scaled = y[(size_t)slot * size + at] * scales[at / DIM];
			sums[4 * slot] += stepped * g;
			sums[4 * slot + 1] += stepped * change;
			sums[4 * slot + 2] += scaled * g;
			sums[4 * slot + 3] += scaled * change;
		}
	}
	for (int row = 0; row < 4 * SLOTS; row++) store_total(room, totals, row, sums[row]);
}
