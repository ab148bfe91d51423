/** Firmware is still waiting for its answer by then. */
const PATIENCE_MS = 2000

/** Waits for what a reply is better for, but can go without. `work` must not reject. */
export async function briefly(work: Promise<unknown>): Promise<void> {
  let timer: NodeJS.Timeout | undefined
  await Promise.race([work, new Promise((resolve) => (timer = setTimeout(resolve, PATIENCE_MS)))])
  clearTimeout(timer)
}
