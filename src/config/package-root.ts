/** This module lies two folders deep, both as itself and in the bundle that is the command. */
export const PACKAGE_ROOT = new URL('../../', import.meta.url)
