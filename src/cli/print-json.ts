import { printable } from '../telemetry/terminal.js'

/** JSON leaves C1 controls and the marks that reorder text as they are, and a terminal obeys them. */
export function printJson(value: unknown): void {
  console.log(JSON.stringify(value, null, 2).split('\n').map(printable).join('\n'))
}
