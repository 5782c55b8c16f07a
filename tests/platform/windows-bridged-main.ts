// The product, with the PIDs that Wine leaves out of its socket table.
import "./windows-bridge";

await import("../../src/main");
