import type { Configuration } from '../config/configuration.js'
import { readMacs } from './arguments.js'
import { whereWeLooked, withState } from './with-state.js'

/** `aglet reset MAC…`. A running daemon sees it at the machine's next request. */
export async function reset(configuration: Configuration, texts: string[]): Promise<void> {
  const macs = readMacs(texts)
  await withState(configuration, async (state) => {
    for (const mac of macs) {
      const hadMark = await state.reset(mac)
      console.log(
        hadMark
          ? `${mac} will install again at its next boot.`
          : `${mac} is armed already: it has no mark ${whereWeLooked(state)}`,
      )
    }
  })
}
