const MIN_MATCH = 4;
const FRAME_MAGIC = 0x184d2204;

/** Output that grows as needed, up to a limit. */
class Output {
  bytes = Buffer.alloc(0);
  length = 0;

  constructor(private readonly limit: number) {}

  reserve(count: number): void {
    if (this.length + count <= this.bytes.length) return;
    if (this.length + count > this.limit) throw new RangeError("a block unpacks to too many bytes");
    const larger = Buffer.allocUnsafeSlow(Math.min(this.limit, Math.max(2 ** 16, 2 * (this.length + count))));
    this.bytes.copy(larger, 0, 0, this.length);
    this.bytes = larger;
  }

  append(source: Buffer, start: number, count: number): void {
    if (start + count > source.length) throw new Error("an LZ4 block is cut short");
    this.reserve(count);
    this.length += source.copy(this.bytes, this.length, start, start + count);
  }
}

function unpackBlock(block: Buffer, output: Output): void {
  let at = 0;
  const lengthFrom = (nibble: number): number => {
    let length = nibble;
    for (let more = nibble === 15 ? 255 : 0; more === 255; length += more) more = block.readUInt8(at++);
    return length;
  };
  while (at < block.length) {
    const token = block.readUInt8(at++);
    const literals = lengthFrom(token >> 4);
    output.append(block, at, literals);
    at += literals;
    if (at === block.length) return;
    const distance = block.readUInt16LE(at);
    at += 2;
    if (distance === 0 || distance > output.length) throw new Error("an LZ4 block refers to bytes before its start");
    const count = lengthFrom(token & 15) + MIN_MATCH;
    output.reserve(count);
    const { bytes } = output;
    // Byte by byte, since a match may overlap its own output.
    for (let index = output.length; index < output.length + count; index++)
      bytes[index] = bytes[index - distance] as number;
    output.length += count;
  }
}

export function lz4Block(block: Buffer, limit: number): Buffer {
  const output = new Output(limit);
  unpackBlock(block, output);
  return output.bytes.subarray(0, output.length);
}

export function lz4Frame(frame: Buffer, limit: number): Buffer {
  if (frame.readUInt32LE(0) !== FRAME_MAGIC) throw new Error("an LZ4 frame lacks its mark");
  const flags = frame.readUInt8(4);
  const [checksumBytes, sizeBytes, dictionaryBytes] = [flags & 16 ? 4 : 0, flags & 8 ? 8 : 0, flags & 1 ? 4 : 0];
  const output = new Output(limit);
  for (let at = 7 + sizeBytes + dictionaryBytes; ; ) {
    const header = frame.readUInt32LE(at);
    const size = header & 0x7fffffff;
    if (header === 0) return output.bytes.subarray(0, output.length);
    if (header === size) unpackBlock(frame.subarray(at + 4, at + 4 + size), output);
    else output.append(frame, at + 4, size);
    at += 4 + size + checksumBytes;
  }
}
