package api

// Where selects nodes. All of its entries must hold.
type Where map[string]any
