import { useState } from 'react';

interface Binding {
  readonly value: string;
  readonly onChange: (value: string) => void;
}

/** The trimmed text fields of a form. Blank fields are left out of the values. */
export function useValues<Name extends string>(
  initial: Partial<Record<Name, string>> = {},
): [Partial<Record<Name, string>>, (name: Name) => Binding] {
  const [typed, setTyped] = useState(initial);
  const filled = Object.entries<string | undefined>(typed).flatMap(([name, text]) =>
    text?.trim() ? [[name, text.trim()]] : [],
  );
  const bind = (name: Name): Binding => ({
    value: typed[name] ?? '',
    onChange: (value) => setTyped((old) => ({ ...old, [name]: value })),
  });
  return [Object.fromEntries(filled) as Partial<Record<Name, string>>, bind];
}
