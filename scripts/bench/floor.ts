// The least that a compiled Bun program can do. Every figure is a multiple of its time.
console.log("3000");
