package wire

// Format2Record is a whole record of a space. It goes with records that a release of format 1
// cannot read, so that the store can tell without looking inside those.
const Format2Record = "\x00format 2"
