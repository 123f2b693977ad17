package main

func (b *bench) filters() {}
