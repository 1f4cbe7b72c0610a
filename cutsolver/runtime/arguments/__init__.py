"""What a caller hands to a public function: its keywords, and their validation.

- `validation.py`: one function for each kind of value, which cleans it or says what is wrong.
- `public.py`: the decorator of every public function.
- `options.py`: the base of the frozen classes that hold checked keywords.
"""
