// The one kernel of the search on a device: it compares some rows of a table with others, and keeps the nearest.
//
// A group takes a tile of queries, and goes through its targets a tile at a time, as a product of matrices does. Both
// pass through local memory, DEPTH values at a time, and each item sums 8 × 4 pairs in its registers. It sums
// squared differences, not products, so near-copies and data far from the origin lose no digits.

#define ACROSS (GROUP < 16 ? GROUP : 16) // items side by side along the targets
#define QUERIES (8 * GROUP / ACROSS)     // in a tile
#define TARGETS (4 * ACROSS)

// The lines in local memory are padded, so that items meet in few banks.
#define QUERY_LINE (QUERIES / 4 + 1) // in float4
#define TARGET_LINE (TARGETS / 4 + 1)
#define SUM_LINE (TARGETS + 1) // in floats
#define VALUES (DEPTH * (QUERY_LINE + TARGET_LINE))
#define SUMS (QUERIES * SUM_LINE / 4)

// How many float4 an item brings to local memory at a time.
#define QUERY_LOADS (QUERIES * DEPTH / 4 / GROUP)
#define TARGET_LOADS (TARGETS * DEPTH / 4 / GROUP)

typedef global const float4 *values;

// ROW is where a row starts, in whichever piece of the table.
#define PIECE(p) ((p) < 4 ? ((p) < 2 ? ((p) < 1 ? p0 : p1) : ((p) < 3 ? p2 : p3)) : ((p) < 6 ? ((p) < 5 ? p4 : p5) : ((p) < 7 ? p6 : p7)))
#define ROW(r) (PIECE((r) / pieceRows) + (size_t)((r) % pieceRows) * (width / 4))

// put stores the values of a load, so that each line has one value of all rows.
static inline void put(local float4 *lines, int line, int load, float4 v) {
	local float *at = (local float *)(lines + load % (DEPTH / 4) * 4 * line) + load / (DEPTH / 4);
	at[0] = v.x;
	at[4 * line] = v.y;
	at[8 * line] = v.z;
	at[12 * line] = v.w;
}

static inline float4 add_square(float4 sum, float4 difference) { return sum + difference * difference; }

// key_of orders hits by their squared distance, and equal ones as the type nearest does.
static inline ulong key_of(float squared, int origin, int row) { return upsample(as_uint(squared), (uint)(origin - row)); }

kernel void empty(global ulong *lists, int n) {
	if (get_global_id(0) < n) lists[get_global_id(0)] = ULONG_MAX;
}

// A tile is a range of queries and one of targets, of which a launch takes the part from skip to skip + most. Each query
// has a sorted list of count keys, at its row or else at its place among the queries, and is in only one tile.
kernel void nearest(values p0, values p1, values p2, values p3, values p4, values p5, values p6, values p7, int pieceRows, int width,
		global const int4 *tiles, global const int *queries, global const int *targets, int skip, int most,
		global ulong *lists, int count, int byRow, int firstOrigin, int origins) {
	local float4 memory[VALUES > SUMS ? VALUES : SUMS];
	local float4 *queryLines = memory, *targetLines = memory + DEPTH * QUERY_LINE;
	local float *sums = (local float *)memory;
	const int item = get_local_id(0), down = item / ACROSS, across = item % ACROSS;
	const int4 tile = tiles[GROUP_ID];
	const int end = min(tile.w, tile.z + skip + most);

	// A tile that is not full repeats its last row.
	values queryAt[QUERY_LOADS], targetAt[TARGET_LOADS];
	for (int i = 0; i < QUERY_LOADS; i++) {
		const int load = item + i * GROUP, row = queries[min(tile.x + load / (DEPTH / 4), tile.y - 1)];
		queryAt[i] = ROW(row) + load % (DEPTH / 4);
	}
	for (int first = tile.z + skip; first < end; first += TARGETS) {
		for (int i = 0; i < TARGET_LOADS; i++) {
			const int load = item + i * GROUP, row = targets[min(first + load / (DEPTH / 4), end - 1)];
			targetAt[i] = ROW(row) + load % (DEPTH / 4);
		}
		float4 sum[8];
		for (int q = 0; q < 8; q++) sum[q] = 0;
		for (int at = 0; at < width / 4; at += DEPTH / 4) {
			for (int i = 0; i < QUERY_LOADS; i++) put(queryLines, QUERY_LINE, item + i * GROUP, queryAt[i][at]);
			for (int i = 0; i < TARGET_LOADS; i++) put(targetLines, TARGET_LINE, item + i * GROUP, targetAt[i][at]);
			barrier(CLK_LOCAL_MEM_FENCE);
#pragma unroll
			for (int d = 0; d < DEPTH; d++) {
				const float4 t = targetLines[d * TARGET_LINE + across];
				const float4 a = queryLines[d * QUERY_LINE + 2 * down], b = queryLines[d * QUERY_LINE + 2 * down + 1];
				sum[0] = add_square(sum[0], t - a.x);
				sum[1] = add_square(sum[1], t - a.y);
				sum[2] = add_square(sum[2], t - a.z);
				sum[3] = add_square(sum[3], t - a.w);
				sum[4] = add_square(sum[4], t - b.x);
				sum[5] = add_square(sum[5], t - b.y);
				sum[6] = add_square(sum[6], t - b.z);
				sum[7] = add_square(sum[7], t - b.w);
			}
			barrier(CLK_LOCAL_MEM_FENCE);
		}
		for (int q = 0; q < 8; q++) vstore4(sum[q], across, sums + (8 * down + q) * SUM_LINE);
		barrier(CLK_LOCAL_MEM_FENCE);

		// Few targets enter a list. They are marked first, so that items insert theirs at the same time.
		for (int q = item; q < tile.y - tile.x; q += GROUP) {
			const int self = queries[tile.x + q], origin = firstOrigin + self % origins;
			global ulong *list = lists + (size_t)(byRow ? self : tile.x + q) * count;
			const uint limit = list[count - 1] >> 32;
			ulong marks = 0;
			for (int t = 0; t < min(TARGETS, end - first); t++) marks |= (ulong)(as_uint(sums[q * SUM_LINE + t]) <= limit) << t;
			for (; marks != 0; marks &= marks - 1) {
				const int t = 63 - (int)clz(marks & -marks), row = targets[first + t];
				const ulong key = key_of(sums[q * SUM_LINE + t], origin, row);
				if (row != self && key < list[count - 1]) {
					int at = count - 1;
					for (; at > 0 && key < list[at - 1]; at--) list[at] = list[at - 1];
					list[at] = key;
				}
			}
		}
		barrier(CLK_LOCAL_MEM_FENCE);
	}
}
