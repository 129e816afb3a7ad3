import { createCipheriv, createDecipheriv, randomBytes } from "node:crypto";
import { BINARY, BOOLEAN, STRING } from "../../data/types.js";
import { attempt, badArgument, rowFunction } from "./row-function.js";

const MODES = new Map([
  ["GCM", { ivBytes: 12, tagBytes: 16, padding: "NONE" }],
  ["CBC", { ivBytes: 16, tagBytes: 0, padding: "PKCS" }],
  ["ECB", { ivBytes: 0, tagBytes: 0, padding: "PKCS" }],
]);

interface Cipher {
  /** Typed as GCM so that its methods are in reach; only a cipher with `tagBytes` uses them. */
  readonly name: "aes-128-gcm";
  readonly ivBytes: number;
  readonly tagBytes: number;
}

function cipherOf(key: Uint8Array, mode: string, padding: string, aad: Uint8Array): Cipher {
  if (![16, 24, 32].includes(key.length)) throw badArgument(`an AES key has 16, 24 or 32 bytes, not ${key.length}`);
  const found = MODES.get(mode.toUpperCase());
  if (!found || !["DEFAULT", found.padding].includes(padding.toUpperCase())) {
    throw badArgument(`AES has no mode ${mode} with padding ${padding}`, "use GCM with NONE, or CBC or ECB with PKCS");
  }
  if (aad.length > 0 && !found.tagBytes) throw badArgument(`AES in mode ${mode} takes no additional data`);
  return { ...found, name: `aes-${8 * key.length}-${mode.toLowerCase()}` as Cipher["name"] };
}

type Common = [input: Uint8Array, key: Uint8Array, mode: string, padding: string];

/** Spark's layout: the initialisation vector, the cipher text, the tag. */
function encrypt(...[input, key, mode, padding, givenIv, aad]: [...Common, Uint8Array, Uint8Array]): Uint8Array {
  const { name, ivBytes, tagBytes } = cipherOf(key, mode, padding, aad);
  const iv = givenIv.length > 0 ? givenIv : randomBytes(ivBytes);
  if (iv.length !== ivBytes)
    throw badArgument(`AES in mode ${mode} takes an initialisation vector of ${ivBytes} bytes`);
  const cipher = createCipheriv(name, key, iv);
  if (tagBytes) cipher.setAAD(aad);
  return Buffer.concat([iv, cipher.update(input), cipher.final(), ...(tagBytes ? [cipher.getAuthTag()] : [])]);
}

function decrypt(...[input, key, mode, padding, aad]: [...Common, Uint8Array]): Uint8Array {
  const { name, ivBytes, tagBytes } = cipherOf(key, mode, padding, aad);
  if (input.length === ivBytes && !tagBytes) return new Uint8Array();
  const end = Math.max(input.length - tagBytes, ivBytes);
  try {
    const decipher = createDecipheriv(name, key, input.subarray(0, ivBytes), { authTagLength: tagBytes });
    if (tagBytes) decipher.setAAD(aad).setAuthTag(input.subarray(end));
    return Buffer.concat([decipher.update(input.subarray(ivBytes, end)), decipher.final()]);
  } catch {
    throw badArgument("a value cannot be decrypted with this key and mode", "try_aes_decrypt gives null for it");
  }
}

export const functions = {
  firn_aes_encrypt: {
    ...rowFunction([BINARY, BINARY, STRING, STRING, BINARY, BINARY], BINARY, encrypt),
    volatile: true,
  },
  firn_aes_decrypt: rowFunction(
    [BOOLEAN, BINARY, BINARY, STRING, STRING, BINARY],
    BINARY,
    (lenient: boolean, ...values: Parameters<typeof decrypt>) => attempt(lenient, () => decrypt(...values)),
  ),
};
