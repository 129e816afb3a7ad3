import { profile } from "../api/profile.js";
import { profileText } from "../report/profile-text.js";
import { type CommonFlags, commonOptions, type Pairs } from "./flags.js";
import { print } from "./terminal.js";

export interface ProfileFlags extends CommonFlags {
  readonly json?: boolean;
  readonly draft?: boolean;
  readonly filter?: string[];
  readonly format?: string;
  readonly option?: Pairs;
}

export async function profileCommand(address: string, flags: ProfileFlags): Promise<void> {
  const { filter: filters, format, option: options } = flags;
  const { draft, ...found } = await profile(address, { ...commonOptions(flags), filters, format, options });
  if (flags.json) await print(`${JSON.stringify({ ...found, draft: flags.draft ? draft : undefined })}\n`);
  else await print(flags.draft ? draft : `${profileText(found)}\n`);
}
