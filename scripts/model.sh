#!/usr/bin/env bash
# Fetches the model english, lays it out as a model folder, and prints that folder.
# It is WordLlama's l2_supercat_256, which the wordllama wheel carries; licenses/NOTICE-english has its terms.
set -euo pipefail
# shellcheck source=scripts/common.sh
. "$(dirname "$0")/common.sh"

make_state
model=$STATE/models/english
if [ ! -d "$model" ]; then
  wheel=$("$ROOT/scripts/wheel.sh" wordllama)
  install -D -m 644 "$wheel/wordllama/weights/l2_supercat_256.safetensors" "$model.part/model.safetensors"
  install -m 644 "$wheel/wordllama/tokenizers/l2_supercat_tokenizer_config.json" "$model.part/tokenizer.json"
  mv "$model.part" "$model"
fi
printf '%s\n' "$model"
