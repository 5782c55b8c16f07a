/** Runs a script's body, and reports a failure by its reasons instead of a stack trace. */
export async function script(body: () => void | Promise<void>): Promise<void> {
  try {
    await body();
  } catch (failure) {
    if (!(failure instanceof Error)) throw failure;
    console.error(`error: ${failure.message}`);
    if (failure.cause instanceof Error) console.error(failure.cause.message);
    process.exitCode = 1;
  }
}
