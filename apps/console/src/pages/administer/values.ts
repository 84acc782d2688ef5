import { useState } from 'react';

type Values<Name extends string> = Partial<Record<Name, string>>;

interface Binding {
  readonly value: string;
  readonly onChange: (value: string) => void;
}

/** The trimmed text fields of a form. Blank fields are left out of the values. */
export function useValues<Name extends string>(): [Values<Name>, (name: Name) => Binding] {
  const [typed, setTyped] = useState<Values<Name>>({});
  const filled = Object.entries<string | undefined>(typed).flatMap(([name, text]) =>
    text?.trim() ? [[name, text.trim()]] : [],
  );
  const bind = (name: Name): Binding => ({
    value: typed[name] ?? '',
    onChange: (value) => setTyped((old) => ({ ...old, [name]: value })),
  });
  return [Object.fromEntries(filled) as Values<Name>, bind];
}
