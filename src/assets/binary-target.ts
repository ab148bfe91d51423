type Processor = 'i386' | 'x86_64' | 'arm32' | 'arm64' | 'riscv32' | 'riscv64' | 'loong64'

/** What a binary runs on: a PC BIOS, or UEFI on one processor. */
export type Target = 'bios' | Processor

/** The Machine field of a PE header (UEFI specification, section 2.1.1). */
const PE_MACHINES: Record<number, Processor> = {
  0x014c: 'i386',
  0x8664: 'x86_64',
  0x01c2: 'arm32',
  0xaa64: 'arm64',
  0x5032: 'riscv32',
  0x5064: 'riscv64',
  0x6264: 'loong64',
}
const PE_OFFSET_FIELD = 0x3c

/** Goes by content for UEFI, because names lie: Smee's snp.efi is for arm64, iPXE's own for x86. */
export function targetOf(name: string, bytes: Buffer): Target | undefined {
  if (/\.(k*pxe|lkrn|0)$/i.test(name)) return 'bios'
  if (bytes.length < PE_OFFSET_FIELD + 4 || bytes.toString('latin1', 0, 2) !== 'MZ')
    return undefined
  const header = bytes.readUInt32LE(PE_OFFSET_FIELD)
  if (header + 6 > bytes.length || bytes.toString('latin1', header, header + 4) !== 'PE\0\0')
    return undefined
  return PE_MACHINES[bytes.readUInt16LE(header + 4)]
}

export function describeTarget(target: Target): string {
  return target === 'bios' ? 'x86 BIOS' : `${target} UEFI`
}
