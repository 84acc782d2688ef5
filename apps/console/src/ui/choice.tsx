import type { ReactNode } from 'react';

interface Props<Value extends string> {
  readonly label: string;
  /** The label of each value. */
  readonly options: Readonly<Partial<Record<Value, string>>>;
  readonly value: Value;
  readonly onChange: (value: Value) => void;
}

/** A row of buttons, of which one is selected. */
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

/** Returns the text if it names an option. Text from the URL can be anything. */
export function chosen<Value extends string>(
  options: Readonly<Partial<Record<Value, unknown>>>,
  text: string | undefined,
): Value | undefined {
  return text !== undefined && Object.hasOwn(options, text) ? (text as Value) : undefined;
}
