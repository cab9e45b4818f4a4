// What the menus offer. The names are those of `--lang`, `--format`, `--io` and `--strategy`.

interface Language {
  label: string;
  /** Its name in the library. */
  variant: string;
  /** Whose birds it reads. */
  birds?: "birb" | "birb0";
  hasLambdas?: boolean;
  /** Whether it is lambda text, whose programs are long and have few birds. */
  isText?: boolean;
  /** Whether its default format is `lambda`, and not `birb`. */
  printsNames?: boolean;
  /** Whether it has its own output, and no normal form. */
  hasEffects?: boolean;
  /** Whether it reads input without being run as a stream function. */
  reads?: boolean;
}

const languages = {
  birb: { label: "Birb", variant: "Birb", birds: "birb" },
  lambda: { label: "Lambda text", variant: "Lambda", birds: "birb", hasLambdas: true, isText: true, printsNames: true },
  textbook: {
    label: "Textbook",
    variant: "Textbook",
    birds: "birb",
    hasLambdas: true,
    isText: true,
    printsNames: true,
  },
  debruijn: { label: "De Bruijn, from 0", variant: "DeBruijn", birds: "birb", hasLambdas: true },
  debruijn1: { label: "De Bruijn, from 1", variant: "DeBruijn1", birds: "birb", hasLambdas: true, printsNames: true },
  blc: { label: "Binary lambda (BLC)", variant: "Blc" },
  ski: { label: "SKI, Iota and Jot", variant: "Ski", printsNames: true },
  lazyk: { label: "Lazy K", variant: "LazyK", reads: true },
  lazybird: { label: "Lazy Bird", variant: "LazyBird", hasEffects: true, reads: true },
  oiseau: { label: "Oiseau", variant: "Oiseau", hasEffects: true },
  birb0: { label: "Birb, first dialect", variant: "Birb0", birds: "birb0" },
} satisfies Record<string, Language>;

export type LanguageName = keyof typeof languages;
export const LANGUAGES: Record<LanguageName, Language> = languages;

export const OUTPUTS = {
  default: { label: "Default" },
  birb: { label: "Birds and indices" },
  debruijn: { label: "De Bruijn indices" },
  tromp: { label: "Tromp's de Bruijn" },
  lambda: { label: "Lambda text" },
  blc: { label: "BLC bits" },
  value: { label: "Value" },
  size: { label: "Size" },
  shared: { label: "Lambda text, shared" },
  bytes: { label: "Stream of bytes" },
  bits: { label: "Stream of bits" },
};

export type OutputName = keyof typeof OUTPUTS;

export const STRATEGIES = {
  normal: { label: "Normal order" },
  applicative: { label: "Applicative order" },
  name: { label: "Call by name" },
  value: { label: "Call by value" },
  weak: { label: "Weak, for combinators" },
};

export type StrategyName = keyof typeof STRATEGIES;

export function isStream(output: OutputName): boolean {
  return output === "bytes" || output === "bits";
}

/** The name if the table has it, and otherwise the fallback. */
export function nameIn<Name extends string>(table: Record<Name, unknown>, name: string | null, fallback: Name): Name {
  return name !== null && Object.hasOwn(table, name) ? (name as Name) : fallback;
}
