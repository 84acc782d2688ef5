import { type ComponentProps, type ReactNode, useId } from 'react';

interface Control<Value> {
  readonly label: string;
  readonly hint?: string;
  readonly value?: Value;
  readonly onChange: (value: Value) => void;
}

type FieldProps = Control<string> &
  Omit<ComponentProps<'input'>, keyof Control<string>> & {
    readonly suggestions?: readonly string[];
  };

interface InputAttributes {
  readonly id: string;
  readonly className: string;
  readonly 'aria-describedby'?: string;
}

export function Labelled(props: {
  readonly label: string;
  readonly hint?: string;
  readonly children: (attributes: InputAttributes) => ReactNode;
}): ReactNode {
  const id = useId();
  const hintId = props.hint && `${id}-hint`;
  return (
    <div className="field">
      <label className="field-label" htmlFor={id}>
        {props.label}
      </label>
      {props.children({ id, className: 'input', 'aria-describedby': hintId })}
      {props.hint && <small id={hintId}>{props.hint}</small>}
    </div>
  );
}

export function Field({
  label,
  hint,
  value,
  onChange,
  suggestions,
  ...rest
}: FieldProps): ReactNode {
  const list = useId();
  return (
    <Labelled label={label} hint={hint}>
      {(attributes) => (
        <>
          <input
            autoComplete="off"
            autoCapitalize="off"
            spellCheck={false}
            list={suggestions && list}
            {...attributes}
            {...rest}
            value={value ?? ''}
            onChange={(event) => onChange(event.target.value)}
          />
          {suggestions && (
            <datalist id={list}>
              {suggestions.map((each) => (
                <option key={each} value={each} />
              ))}
            </datalist>
          )}
        </>
      )}
    </Labelled>
  );
}

interface SelectProps extends Control<string> {
  readonly options: readonly string[];
  /** The label of the empty option. Without it, a choice is required. */
  readonly none?: string;
}

export function Select(props: SelectProps): ReactNode {
  const { label, hint, value = '', onChange, options, none } = props;
  // A link may name an option that no longer exists, and the field must still show it.
  const all = value === '' || options.includes(value) ? options : [value, ...options];
  return (
    <Labelled label={label} hint={hint}>
      {(attributes) => (
        <select
          {...attributes}
          required={none === undefined}
          value={value}
          onChange={(event) => onChange(event.target.value)}
        >
          <option value="">{none ?? 'Choose…'}</option>
          {all.map((each) => (
            <option key={each}>{each}</option>
          ))}
        </select>
      )}
    </Labelled>
  );
}

export function Checkbox({ label, hint, value = false, onChange }: Control<boolean>): ReactNode {
  return (
    <div className="field checkbox">
      <label className="row">
        <input
          type="checkbox"
          checked={value}
          onChange={(event) => onChange(event.target.checked)}
        />
        {label}
      </label>
      {hint && <small>{hint}</small>}
    </div>
  );
}
