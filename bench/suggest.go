package main

func (b *bench) suggest() {}
