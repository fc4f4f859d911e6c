#!/bin/sh
# Builds the programs here, and Greeter.app's. Needs llvm-lipo, and ziglang and pillow from PyPI.
set -eu
cd "$(dirname "$0")"
for processor in x86_64 aarch64; do
    mkdir -p $processor
    cc="python3 -m ziglang cc -target $processor-macos.11.0 -Os -s -Wl,-headerpad,0x100"
    $cc greeter.c greeting.c -o $processor/greeter
    # This pair names a folder of the builder's, as a library from Homebrew does.
    $cc -shared greeting.c -Wl,-install_name,/opt/build/libgreeting.dylib -o $processor/libgreeting.dylib
    $cc greeter.c $processor/libgreeting.dylib -o $processor/linked
done
llvm-lipo -create x86_64/greeter aarch64/greeter -output ../Greeter.app/Contents/MacOS/greeter
python3 -c "
from PIL import Image, ImageDraw
icon = Image.new('RGBA', (1024, 1024))
draw = ImageDraw.Draw(icon)
draw.rounded_rectangle((100, 100, 923, 923), 185, '#2f6fde')
draw.ellipse((312, 312, 711, 711), 'white')
icon.quantize(3).save('icon.png', optimize=True)"
