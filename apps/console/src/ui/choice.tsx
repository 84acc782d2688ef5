import type { ReactNode } from 'react';

interface Props<Value extends string> {
  readonly label: string;
  /** The name of each value. */
  readonly options: Readonly<Partial<Record<Value, string>>>;
  readonly value: Value;
  readonly onChange: (value: Value) => void;
}

/** One of a few, side by side. */
export function Choice<Value extends string>(props: Props<Value>): ReactNode {
  return (
    <div className="choice" role="group" aria-label={props.label}>
      {(Object.keys(props.options) as Value[]).map((value) => (
        <button
          key={value}
          type="button"
          aria-pressed={value === props.value}
          onClick={() => props.onChange(value)}
        >
          {props.options[value]}
        </button>
      ))}
    </div>
  );
}

/** Reads a choice from the address, where anything may stand. */
export function chosen<Value extends string>(
  options: Readonly<Partial<Record<Value, unknown>>>,
  text: string | undefined,
): Value | undefined {
  return text !== undefined && Object.hasOwn(options, text) ? (text as Value) : undefined;
}
